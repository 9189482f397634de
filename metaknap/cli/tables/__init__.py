"""The tables of an answer, as headings and typed cells. `render` shows and writes them."""
