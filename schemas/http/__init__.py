"""What the schemas of all APIs share: the base class, fields, paging and error envelopes."""
