"""Run control: commands in, states and safety, and the daemon that holds it all together."""
