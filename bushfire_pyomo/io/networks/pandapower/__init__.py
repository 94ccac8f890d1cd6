"""pandapower's nets and files."""
