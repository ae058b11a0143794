"""The shape of the prior river network, whatever file it came from: its nodes, its reaches and which way they flow."""
