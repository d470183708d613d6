"""The paper's claims, its scorecard and its eleven figures."""
