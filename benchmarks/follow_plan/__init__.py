"""A simulated factory that obeys foulcast's plan for a campaign, and what that truly costs."""
