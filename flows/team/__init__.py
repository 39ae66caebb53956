"""What a lab needs once several people use it: their keys, and the record of who changed what."""
