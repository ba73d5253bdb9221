"""The rows of the table in `moved` that concern `figures`."""

MOVES = """
figures.tables figures.tables Run>RunTables
figures.fig1_trajectories figures.fig1_trajectories FIGURE>draw.recipe
figures.fig2_displacements figures.fig2_displacements FIGURE>draw.recipe
figures.fig3_screening figures.fig3_screening FIGURE>draw.recipe
figures.fig4_transfer_distributions figures.fig4_transfer_distributions FIGURE>draw.recipe
figures.fig5_structure_factor figures.fig5_structure_factor FIGURE>draw.recipe
figures.fig6_species_correlations figures.fig6_species_correlations FIGURE>draw.recipe
figures.fig7_diffusion figures.fig7_diffusion FIGURE>draw.recipe
figures.fig8_velocities figures.fig8_velocities FIGURE>draw.recipe
figures.fig9_small_species figures.fig9_small_species FIGURE>draw.recipe
figures.domain_wall figures.domain_wall FIGURE>draw.recipe
figures.running_exponent figures.running_exponent FIGURE>draw.recipe
figures.spin_picture figures.spin_picture FIGURE>draw.recipe
figures.spin_transfer figures.spin_transfer FIGURE>draw.recipe
figures.transfer_cutoffs figures.transfer_cutoffs FIGURE>draw.recipe
"""
