"""The harness: real servers on one side of the wire, scripted vendors on the other."""
