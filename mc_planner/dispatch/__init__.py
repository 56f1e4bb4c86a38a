"""All of replanning: when, with whom, on what remains, and how each vehicle joins."""
