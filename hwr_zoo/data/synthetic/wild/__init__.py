"""The synthetic writers behind the shipped readers: many letterforms, pens, papers and printed forms."""
