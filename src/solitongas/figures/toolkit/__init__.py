"""What every figure is made of: a sheet of panels, their style, and the recipe that declares and saves it.
It imports no figure."""
