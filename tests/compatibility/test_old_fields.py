from dataclasses import replace

import pytest

from sfdl.methods.shipped.recipes import FOUNDATION, Recipe

RENAMED = {
    "caution": "shrinkage_charge",
    "care": "planted_charge",
    "even_noises": "background_noises",
    "even_share": "background_share",
    "even_alone_share": "background_alone_share",
    "own_cones": "land_share",
}


@pytest.mark.parametrize(("old", "new"), RENAMED.items())
def test_a_recipe_takes_and_gives_its_released_field_names(old, new):
    built = Recipe(FOUNDATION.signals, {}, 1, 1e-3, 1, 0, **{old: 0.125})
    for recipe in built, replace(FOUNDATION, **{old: 0.125}):
        assert getattr(recipe, old) == getattr(recipe, new) == 0.125
