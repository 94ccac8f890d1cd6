"""The reader of pandapower's nets and files."""
