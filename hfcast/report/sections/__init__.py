"""The parts of a page. Each reads tables, and returns words, tables and charts."""
