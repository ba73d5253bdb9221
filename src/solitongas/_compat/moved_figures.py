"""The rows of the table in `moved` that concern `figures`."""

MOVES = """
figures figures.paper fig1_trajectories fig2_displacements fig3_screening fig4_transfer_distributions
figures figures.paper fig5_structure_factor fig6_species_correlations fig7_diffusion fig8_velocities
figures figures.paper fig9_small_species distributions running_exponent transfer_cutoffs transfer_panel
figures figures.spins spin_picture spin_shape spin_transfer
figures figures.toolkit panel sheet style ticks
figures figures.walls domain_wall spin_junction
figures.tables figures.tables Run>RunTables
figures.toolkit.sheet figures.toolkit.recipes Recipe in_any_run in_equilibrium recipe saved
figures.walls figures.box explain_sizes marked note show_largest_size size_label
figures.paper.fig1_trajectories figures.paper.fig1_trajectories FIGURE>draw.recipe
figures.paper.fig2_displacements figures.paper.fig2_displacements FIGURE>draw.recipe
figures.paper.fig3_screening figures.paper.fig3_screening FIGURE>draw.recipe
figures.paper.fig4_transfer_distributions figures.paper.fig4_transfer_distributions FIGURE>draw.recipe
figures.paper.fig5_structure_factor figures.paper.fig5_structure_factor FIGURE>draw.recipe
figures.paper.fig6_species_correlations figures.paper.fig6_species_correlations FIGURE>draw.recipe
figures.paper.fig7_diffusion figures.paper.fig7_diffusion FIGURE>draw.recipe
figures.paper.fig8_velocities figures.paper.fig8_velocities FIGURE>draw.recipe
figures.paper.fig9_small_species figures.paper.fig9_small_species FIGURE>draw.recipe
figures.paper.running_exponent figures.paper.running_exponent FIGURE>draw.recipe
figures.paper.transfer_cutoffs figures.paper.transfer_cutoffs FIGURE>draw.recipe
figures.spins.spin_picture figures.spins.spin_picture FIGURE>draw.recipe
figures.spins.spin_transfer figures.spins.spin_transfer FIGURE>draw.recipe
figures.walls.domain_wall figures.walls.domain_wall FIGURE>draw.recipe
"""
