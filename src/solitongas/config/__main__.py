"""Prints the reference of keys, which is kept as config/README.md."""

from solitongas.config.reference import key_reference

if __name__ == "__main__":
    print(key_reference(), end="")
