"""Our kernels beside their peers, as ``eegaware benchmark`` times them."""
