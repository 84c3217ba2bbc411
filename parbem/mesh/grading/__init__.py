"""Local refinement, in rows of cells that shrink towards rims, sharp edges, narrow gaps and sources."""
