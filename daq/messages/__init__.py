"""What the daemon says, whatever carries it: MQTT, the run file, the audit log or a page."""
