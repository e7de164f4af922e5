"""MQTT: the daemon's link, its embedded broker, and the client that the commands use."""
