"""What every feature that stores runs in a conversation needs: turns, requests, deletion."""
