"""Stream gathers through a method, and subtract the noise that it finds."""
