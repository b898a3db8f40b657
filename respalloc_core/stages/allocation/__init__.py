"""Who yields, and what each agent must then do. Start reading at `allocator.py`."""
