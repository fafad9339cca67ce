"""`wattward demo`: the real daemon, a broker and a generated building, on a fast clock."""
