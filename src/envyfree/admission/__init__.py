"""The one model of how a scheduler admits jobs. It knows no scheduler."""
