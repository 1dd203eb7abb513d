"""Fills the HTML templates. Every value is escaped unless a template says otherwise."""

from jinja2 import ChoiceLoader, Environment, PackageLoader, StrictUndefined

from rconsql.present import wording


def render(package: str, template: str, **values: object) -> str:
    """The template is in the folder assets/ of the package, and may extend those of ours."""
    folders = [PackageLoader(each, "assets") for each in (package, "rconsql.present")]
    environment = Environment(
        loader=ChoiceLoader(folders),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {
        "percent": wording.percent,
        "points": wording.points,
        "number": wording.number,
        "whole": wording.count,
        "amount": wording.money,
        "counted": wording.counted,
        "span": wording.span,
        "bound": wording.bound,
        "chance": wording.chance,
        "day": wording.day,
        "during": wording.during,
    }
    return wording.legible(environment.get_template(template).render(values))
