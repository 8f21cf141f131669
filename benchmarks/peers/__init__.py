"""Other solvers, each giving a plan in our form so that one check judges them all."""
