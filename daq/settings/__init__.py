"""The instrument's and the methods' TOML files, validated."""
