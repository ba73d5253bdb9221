"""What keeps the scripts of earlier releases working: moved names, and functions that only they call.
The package imports only `members`, `launch` and `moved`, which loads the rest when a script asks for it."""
