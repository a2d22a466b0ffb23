"""From a posterior to ruin, capital, premium, retention and stresses."""
