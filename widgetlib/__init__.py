"""Parameter panels, live plots and the binding between them."""
