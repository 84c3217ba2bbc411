"""The one time loop. It knows no physics."""
