"""Draw the README's forecast again, from the synthetic property book: `make pictures`."""

from pathlib import Path

import estruin as er

if __name__ == "__main__":
    figure = er.fit(er.load_dataset("property"), seed=1).forecast().plot().figure
    figure.set_size_inches(8, 3.2)
    figure.savefig(Path(__file__).parents[1] / "forecast.png", dpi=110)
