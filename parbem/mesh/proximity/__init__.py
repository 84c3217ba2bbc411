"""How close the parts of a surface come to each other: contacts, gaps, and the sharp edges beside them."""
