"""Which spans each group is judged on, and where they lie in the tree.

Regions that fail alike are judged together, so that they get one answer. A sample is a set of cells under one law.
Groups that come to the same cells share a sample, as a class with a single model does.
"""

from dataclasses import dataclass

import numpy as np
import polars as pl

from metrospan.transforms.fleet import Located
from metrospan.transforms.hierarchy import GROUP_KEY, Hierarchy
from metrospan.transforms.intervals.constants import OTHER_INTERVAL
from metrospan.transforms.intervals.diagnostics.peer_comparison import COUNTS, against_sound_peers
from metrospan.transforms.intervals.pooled.tree import Tree
from metrospan.transforms.numerics.sums import steady_sum
from metrospan.transforms.policy import Policy

_PATH = ("class_node", "similar_node", "model_node")


@dataclass(frozen=True)
class Samples:
    """`cells` have their nodes, and `members` has each sample's cells. `of_group` numbers each group's sample.

    The first samples are the tree's: one for each model's like regions, and then one for each cell that differs.
    `places` has each sample's `kind`, the `node` whose prior it takes, its class, and its region's `rate_ratio`.
    """

    tree: Tree
    cells: pl.DataFrame
    members: pl.DataFrame
    places: pl.DataFrame
    of_group: pl.Series


def place_cells(cells: pl.DataFrame) -> pl.DataFrame:
    """Number each cell's nodes. A model without a class is a class by itself, since nothing says what it is like."""
    names = ("instrument_class", "similar_group", "model_group")
    tagged = [pl.lit(str(depth)) + pl.col(name) for depth, name in enumerate(names)]
    # A model that is logged in two similar groups is still one model.
    named = cells.with_columns(model=pl.coalesce(*reversed(tagged), pl.lit(""))).with_columns(
        kind=pl.coalesce(*tagged, pl.lit("")).min().over("model"), similar=tagged[1].min().over("model").fill_null("")
    )
    keys = ("kind", "similar", "model")
    return named.with_columns(
        (pl.struct(keys[: depth + 1]).rank("dense") - 1).cast(pl.Int64).alias(node) for depth, node in enumerate(_PATH)
    ).select("cell", "region", *_PATH, is_named=pl.col("similar") != "")


def with_time_scales(cells: pl.DataFrame, located: Located) -> pl.DataFrame:
    """Add `scale`: each cell's first interval over its class's, or 1 if they are about alike.

    Someone chose those intervals for how fast the instruments wear. Taken day for day, the harsher ones on short
    intervals would feign a falling failure rate. Later intervals do not count, since they may follow from our advice.
    `is_apart` marks a region whose first interval was not its model's.
    """
    ended, assigned = pl.col("ended_on").cast(pl.Int32), pl.col("assigned_days")
    spans = located.spans.frame.select("cell", "ended_on", "assigned_days")
    earliest = spans.filter(ended <= (ended.min() + assigned.min()).over("cell"))
    # A cell without spans has the interval that it has now.
    first, present = (
        rows.group_by("cell").agg(first=assigned.quantile(0.5, "lower")) for rows in (earliest, located.assignments)
    )
    first = pl.concat([first, present]).unique("cell", keep="first", maintain_order=True)
    cells = cells.join(first, on="cell", how="left", maintain_order="left").with_columns(size=located.spans.sizes)

    def usual(node: str) -> pl.Expr:
        """The median over the spans."""
        first, size = pl.col("first").sort(nulls_last=True), pl.col("size").sort_by("first", nulls_last=True)
        return first.filter(2 * size.cum_sum() >= size.sum()).first().over(node)

    def if_apart(ratio: pl.Expr) -> pl.Expr:
        return pl.when(ratio.log().abs() > np.log(OTHER_INTERVAL)).then(ratio)

    of_region, of_model = (
        if_apart(pl.col("first") / usual("model_node")),
        if_apart(usual("model_node") / usual("class_node")),
    )
    scale = of_region.fill_null(1) * of_model.fill_null(1)
    return cells.with_columns(scale=scale, is_apart=of_region.is_not_null()).drop("first", "size")


def find_samples(
    hierarchy: Hierarchy, cells: pl.DataFrame, cell_counts: pl.DataFrame, tests: pl.DataFrame, policy: Policy
) -> Samples:
    """`cells` have their nodes and time scales, and `tests` are those of homogeneity."""
    overall = hierarchy.groups.filter(pl.col("region").is_null()).select("group", *GROUP_KEY[1:], "is_pooled")
    held = hierarchy.members.join(overall, on="group")
    cells = _with_rate_ratios(cells, cell_counts.join(overall.filter(~pl.col("is_pooled")), on="group"), policy)
    split_off = tests.filter(~pl.col("is_alike"), axis="region").select("group", region="part", is_split_off=True)
    held = (
        held.join(cells, on="cell")
        .join(split_off, on=["group", "region"], how="left")
        .with_columns(
            is_odd=pl.col("is_split_off").fill_null(False)
            | (pl.col("rate_ratio").is_not_null() | pl.col("is_apart")).all().over("group", "region")
            | (not policy.borrow)
        )
    )
    is_odd = pl.col("cell").is_in(held.filter("is_odd", ~pl.col("is_pooled"))["cell"].implode())
    cells = cells.with_columns(pl.col("rate_ratio").fill_null(1), is_odd=is_odd)

    listed = pl.col("cell").sort().alias("cells")
    together = held.filter(~pl.col("is_odd")).group_by(GROUP_KEY[1:]).agg(listed.alias("like_cells"))
    own = hierarchy.members.group_by("group").agg(listed)
    of_groups = (
        hierarchy.groups.join(own, on="group", how="left", maintain_order="left")
        .join(together, on=GROUP_KEY[1:], how="left", maintain_order="left")
        .select(
            pl.when(pl.col("region").is_not_null(), pl.col("like_cells").list.contains(pl.col("cells").list.first()))
            .then("like_cells")
            .otherwise("cells")
            .alias("cells")
        )
    )
    places = _places(cells, of_groups["cells"])
    numbers = places.select("cells", "sample").unique("cells", keep="first", maintain_order=True)
    return Samples(
        tree=_tree(cells),
        cells=cells,
        members=places.select("sample", cell="cells").explode("cell").drop_nulls().cast(pl.Int64),
        places=places.drop("cells"),
        of_group=of_groups.join(numbers, on="cells", how="left", maintain_order="left")["sample"],
    )


def _with_rate_ratios(cells: pl.DataFrame, counts: pl.DataFrame, policy: Policy) -> pl.DataFrame:
    """Add the `rate_ratio` of each region that is clearly worse in a class, which no small model shows alone.

    A better region earns nothing for its other models: it may only be more lenient.
    """
    if cells["region"].n_unique() == 1:
        return cells.with_columns(rate_ratio=pl.lit(None, pl.Float64))
    keys = ("class_node", "region", "model_node")
    counts = counts.unique("cell", keep="last", maintain_order=True).join(cells, on="cell")
    counts = counts.group_by(keys).agg(steady_sum(pl.col(COUNTS))).sort(keys)
    found = against_sound_peers(counts, keys[:2], keys[2], policy.homogeneity_significance)
    # Half a failure more on each side keeps a ratio from few failures moderate.
    ratio = (pl.col("own_weight") + 0.5) / (pl.col("peer_weight") + 0.5)
    ratios = found.filter(~pl.col("is_peer"), ratio > 1).select("class_node", "region", rate_ratio=ratio)
    return cells.join(ratios, on=["class_node", "region"], how="left", maintain_order="left")


def _tree(cells: pl.DataFrame) -> Tree:
    similar, models = (cells.unique(node).sort(node) for node in _PATH[1:])
    odd = cells.filter("is_odd")["model_node"].sort()
    columns = (similar["class_node"], similar["is_named"], models["similar_node"], odd)
    return Tree(*(np.asarray(column) for column in columns))


def _places(cells: pl.DataFrame, wanted: pl.Series) -> pl.DataFrame:
    """The tree's samples, and then the other `wanted` sets of cells, each at the deepest node that holds it."""
    models = cells.group_by("model_node").agg(
        pl.col("class_node").first(), cells=pl.col("cell").filter(~pl.col("is_odd")).sort()
    )
    models = models.sort("model_node").select("cells", "class_node", kind=pl.lit("like_regions"), node="model_node")
    odd = cells.filter("is_odd").sort("model_node", "cell")
    odd = odd.select(
        "class_node", "rate_ratio", cells=pl.concat_list("cell"), kind=pl.lit("region"), node=pl.int_range(pl.len())
    )
    own = pl.concat([models, odd], how="diagonal")
    others = wanted.unique(maintain_order=True).to_frame().join(own, on="cells", how="anti", maintain_order="left")
    is_one = {node: pl.col(node).n_unique() == 1 for node in _PATH}
    nodes = (
        others.with_row_index("other")
        .explode("cells")
        .join(cells, left_on="cells", right_on="cell", maintain_order="left")
        .group_by("other", maintain_order=True)
        .agg(
            "cells",
            pl.col("class_node").min(),
            kind=pl.coalesce(*(pl.when(is_one[node]).then(pl.lit(node)) for node in _PATH[:0:-1]), pl.lit(_PATH[0])),
            node=pl.coalesce(
                *(pl.when(is_one[node]).then(pl.col(node).min()) for node in _PATH[:0:-1]), pl.col(_PATH[0]).min()
            ),
        )
    )
    places = pl.concat([own, nodes.drop("other")], how="diagonal")
    return places.with_columns(pl.col("rate_ratio").fill_null(1), sample=pl.int_range(pl.len()))
