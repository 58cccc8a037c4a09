"""What a clinical paper reports beside the headline: the cohort, subgroups, prognosis and added value."""
