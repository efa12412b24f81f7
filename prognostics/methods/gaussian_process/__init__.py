"""The three Gaussian-process methods of Preusche, Anger and Klingauf: `gp-ukf`, `gp-imm` and `gp-particle`."""
