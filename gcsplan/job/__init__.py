"""What a job is: its steps as the user states them, and as a plan reports them."""
