"""What orders at one point: proposals, the test for order, and what is left unbroken."""
