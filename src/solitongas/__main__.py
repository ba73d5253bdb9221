from solitongas.cli import main

main(prog_name="solitongas")
