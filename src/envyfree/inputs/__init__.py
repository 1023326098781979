"""The stage read: telling files apart, and making one snapshot and history of them."""
