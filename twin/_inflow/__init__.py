"""The station's inflow model: what flows in when it is dry, and what rain adds. It is learned a day at a time."""
