"""One module a panel. Each draws stage records from a `Session`, works alone, and computes no science."""
