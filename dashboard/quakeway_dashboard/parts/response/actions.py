"""What to do next, each with the button that does it."""

import streamlit as st

from quakeway.finding.finder import Match
from quakeway.scenario.wording import label, located, with_margin
from quakeway.service import Behind
from quakeway.service.results import Inspection, shared_out, under_way
from quakeway_dashboard.incident import Incident
from quakeway_dashboard.parts.response import teams
from quakeway_dashboard.parts.widgets.choice import link_to
from quakeway_dashboard.parts.widgets.text import plain, show_message

_PLACE = "actions"
_INSPECTIONS = 3


def show_actions(incident: Incident) -> None:
    with st.container(gap="xsmall"):
        try:
            show_inspections(incident, incident.worth_a_crew(_INSPECTIONS))
            _repair(incident)
            _ambulance(incident)
        except Behind as reason:
            st.caption(plain(str(reason)))


def show_inspections(incident: Incident, picks: list[Inspection]) -> None:
    """List the advised inspections, each with a button that sends a crew.

    Each goes to the named crew that would be there first, from where that crew is.
    """
    scenario, crews = incident.scenario, [team for team in incident.teams if team.task == "crew"]
    with st.container():
        show_message(_PLACE)
    if not picks:
        st.caption("No bridge that is unseen needs a crew first.")
    names = [pick.bridge for pick in picks]
    visits = incident.cached(
        ("visits", *names), lambda: shared_out(incident.posterior, names, crews or 1)
    )
    spare = teams.free(incident, "crew")
    for number, (pick, visit) in enumerate(zip(picks, visits, strict=True), start=1):
        bridge = scenario.component(pick.bridge)
        verb = "Drive" if scenario.drive(bridge.id) else "Inspect"
        crew = crews[visit.crew - 1] if crews and visit.crew else None
        with st.container(gap=None):
            link_to(
                incident,
                Match.of(bridge),
                f"**{number}\\. {verb} {plain(located(bridge, scenario))}**",
                "pick",
            )
            st.caption(plain(pick.reason), help=_value(pick))
            with st.container(horizontal=True, vertical_alignment="center", gap="xsmall"):
                is_next = crew in spare
                if incident.may_report and crew and is_next:
                    teams.offer(incident, crew, bridge.id, _PLACE)
                    spare.remove(crew)
                elif incident.may_report and not teams.is_played(incident):
                    teams.offer(
                        incident, teams.new_crew(incident), bridge.id, _PLACE, "Send a new crew"
                    )
                if not visit.crew:
                    st.caption("No road there is likely open: go by air or on foot.")
                elif crew:
                    after = "" if is_next else ", after its other work"
                    minutes = f"{visit.arrives_minutes:.0f}"
                    st.caption(
                        plain(f"{teams.name_of(crew)}: there in about {minutes} min{after}.")
                    )


def _value(pick: Inspection) -> str | None:
    return (
        f"Its value of information is {with_margin(pick.value, pick.se)} people: the expected "
        "fall in population x P x (1 - P), summed over places."
        if pick.value
        else None
    )


def _repair(incident: Incident) -> None:
    taken = under_way(incident.teams, "repair team")
    left = [
        (name, step) for step in incident.repairs() for name in step.bridges if name not in taken
    ]
    for name, step in left[:1]:
        bridge = incident.scenario.component(name)
        with st.container(gap=None):
            link_to(
                incident,
                Match.of(bridge),
                f"**Reopen {plain(located(bridge, incident.scenario))}**",
                "repair",
            )
            st.caption(plain(step.reason))
            for team in teams.free(incident, "repair team")[: incident.may_report]:
                teams.offer(incident, team, name, _PLACE)


def _ambulance(incident: Incident) -> None:
    """Offer an ambulance to the largest place that has a route, and no ambulance yet.

    A place has one if one has reached it or is bound for it.
    """
    if not teams.free(incident, "ambulance"):
        return
    result, done = incident.posterior, set(under_way(incident.teams, "ambulance"))
    done |= {
        r.target
        for r in incident.reports.values()
        if r.kind == "ambulance" and r.state in ("arrived", "reported")
    }
    left = [
        p
        for row, p in enumerate(incident.scenario.places)
        if p.id not in done and result.places.value[row] < 0.5
    ]
    if place := max(left, key=lambda place: place.population, default=None):
        with st.container(gap=None):
            link_to(incident, Match.of(place), f"**Reach {plain(label(place))}**", "reach")
            st.caption(f"{place.population:,.0f} people, and no ambulance has been there.")
            offer_ambulance(incident, place.id, _PLACE)


def offer_ambulance(incident: Incident, target: str, place: str) -> None:
    if not (incident.may_report and (spare := teams.free(incident, "ambulance"))):
        return
    advice = incident.route(target)
    routes = {"safest": advice.safest, "quickest": advice.quickest}
    if advice.safest and advice.quickest and advice.safest.links == advice.quickest.links:
        del routes["quickest"]
    for way, route in routes.items():
        if route:
            with st.container(horizontal=True, vertical_alignment="center", gap="xsmall"):
                words = f"Send {teams.name_of(spare[0])} the {way} way"
                teams.offer(incident, spare[0], target, place, words, route.links)
                st.caption(
                    plain(f"{route.minutes:.0f} min. Chance open: {route.p_open.in_words()}")
                )
