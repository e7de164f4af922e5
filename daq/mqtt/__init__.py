"""The daemon's messages, and MQTT, which carries them: the link, a broker and a client."""
