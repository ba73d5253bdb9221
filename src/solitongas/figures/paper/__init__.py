"""The paper's figures 1 to 9, and two more on its total transfer. It imports no other folder of figures."""
