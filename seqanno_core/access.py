"""Who may reach the dashboard, and in which role: the sign-in rule, and the Streamlit settings that it rests on."""

import ipaddress
import math
import threading
import time
from collections.abc import Callable, Iterable, Mapping
from typing import Any, NamedTuple
from urllib.parse import urlsplit

from seqanno_core.errors import SeqannoError
from seqanno_core.roles import ROLES, Grant, Rights

AUTH_KEYS = ("redirect_uri", "cookie_secret", "client_id", "client_secret", "server_metadata_url")
PERSON_KEYS = ("name", "subject", "email", "role", "studies")
NAME_LENGTH = 80
LOOPBACK_HOSTS = ("127.0.0.1", "localhost", "::1")

PROTECTIONS = {
    "server.enableCORS": True,
    "server.enableXsrfProtection": True,
    "server.enableStaticServing": False,
    "server.enableAgentApi": False,
    "global.developmentMode": False,
}
"""The values that keep other websites and programs out."""
TRUSTED_ORIGINS = "server.corsAllowedOrigins"
TRUSTED_HEADERS = "server.trustedUserHeaders"
"""Would let a request's own headers say who is signed in."""


class Subject(NamedTuple):
    """A person as their provider identifies them. Unlike an e-mail address, they cannot choose it."""

    issuer: str
    subject: str


AllowList = frozenset[str | Subject]
"""E-mail addresses in lower case, and subjects."""


class Person(NamedTuple):
    """An entry under [[access.people]]."""

    name: str
    known_by: str | Subject
    grant: Grant


class SignIns:
    """Which sign-ins still hold. Streamlit checks a token only as it arrives, and a sign-out ends only its own tab."""

    def __init__(self) -> None:
        self._holds: dict[Subject, dict[tuple[object, ...], bool]] = {}
        """For each person, the tokens that this server has seen, and whether they have not signed out since."""
        self._lock = threading.Lock()

    def holds(self, claims: Mapping[str, Any]) -> bool:
        return bool(claims.get("is_logged_in")) and not has_expired(claims) and not self.signed_out(claims)

    def signed_out(self, claims: Mapping[str, Any]) -> bool:
        token = claims.get("iat"), claims.get("nonce")
        with self._lock:
            return not self._holds.setdefault(subject_of(claims), {}).setdefault(token, True)

    def sign_out(self, claims: Mapping[str, Any]) -> None:
        """Ends all of the person's sign-ins, since an older tab of the same browser may hold an earlier token."""
        if not self.signed_out(claims):
            with self._lock:
                self._holds[subject_of(claims)] = dict.fromkeys(self._holds[subject_of(claims)], False)


def has_expired(claims: Mapping[str, Any]) -> bool:
    """OpenID Connect requires `exp`, in seconds, and Streamlit takes no token without it."""
    expiry = claims.get("exp", math.inf)
    return not isinstance(expiry, int | float) or expiry <= time.time()


def allow_list(secrets: Mapping[str, Any], hosts: Iterable[str]) -> AllowList:
    """Who may sign in; empty when a dashboard reached at `hosts` needs no sign-in.

    Sign-in that is half set up is refused, even on loopback, so that a slip never leaves the studies open.
    """
    if "auth" not in secrets and "access" not in secrets:
        if not all(map(_is_loopback, hosts)):
            raise SeqannoError(
                "Other machines could reach this dashboard, and sign-in is not set up. Serve it on 127.0.0.1, "
                "or add [auth] and [access] to .streamlit/secrets.toml, as docs/operators/serving.md describes."
            )
        return frozenset()
    auth, access = _section(secrets, "auth"), _section(secrets, "access")
    if missing := [key for key in AUTH_KEYS if not _is_text(auth.get(key))]:
        raise SeqannoError(f"Sign-in is not fully set up: add {', '.join(missing)} under [auth] in secrets.toml.")
    allowed: AllowList = _managers(access) | {person.known_by for person in _people(access)}
    if not allowed:
        raise SeqannoError(
            "Sign-in needs a list of the people who may enter: under [access] in secrets.toml, add issuer and "
            'subjects, or allow = ["manager@example.org"], as docs/operators/serving.md describes.'
        )
    return allowed


def admits(allowed: AllowList, claims: Mapping[str, Any]) -> bool:
    """Whether a signed-in visitor is listed: by subject, or by an address that is not marked as unverified."""
    if subject_of(claims) in allowed:
        return True
    unverified = str(claims.get("email_verified")).lower() == "false"
    return not unverified and str(claims.get("email")).lower() in allowed


def rights_of(secrets: Mapping[str, Any], claims: Mapping[str, Any]) -> Rights:
    """What a signed-in visitor may do. Those under `allow` and `subjects` manage every study.

    The name that they label under never comes from the provider's `name` claim, which people can choose.
    """
    access, subject = _section(secrets, "access"), subject_of(claims)
    entries = [person for person in _people(access) if admits(frozenset([person.known_by]), claims)]
    grants = [person.grant for person in entries]
    if admits(_managers(access), claims):
        grants.append(Grant("manager"))
    known_by = subject if subject in _managers(access) else str(claims.get("email")).lower()
    return Rights(tuple(grants), entries[0].name if entries else _name_without_entry(known_by))


def names_in(secrets: Mapping[str, Any], study: str) -> list[str]:
    """The names of everyone who may label in a study, as `rights_of` gives them."""
    access = _section(secrets, "access")
    people, managers = _people(access), _managers(access)
    names: dict[str | Subject, str] = {}
    for person in people:
        names.setdefault(person.known_by, person.name)
    allowed = managers | {person.known_by for person in people if Rights((person.grant,)).acts_as("annotator", study)}
    return sorted({names.get(known_by) or _name_without_entry(known_by) for known_by in allowed}, key=str.casefold)


def subject_of(claims: Mapping[str, Any]) -> Subject:
    return Subject(str(claims.get("iss") or ""), str(claims.get("sub") or ""))


def email_warning(allowed: AllowList) -> str | None:
    """What whoever starts the dashboard should know if the list relies on e-mail addresses."""
    if all(isinstance(person, Subject) for person in allowed):
        return None
    return (
        "Sign-in admits people by e-mail address. Some providers, such as Microsoft Entra, do not verify addresses, "
        "so a stranger could claim a listed one. List issuer and subjects under [access] in secrets.toml instead, "
        "as docs/operators/serving.md describes."
    )


def require_protection(setting: Callable[[str], Any]) -> None:
    """Refuse a server whose settings, as `setting` gives them by name, would let another website or program in."""
    unsafe = [name for name, safe in PROTECTIONS.items() if setting(name) != safe]
    own_hosts = {*LOOPBACK_HOSTS, *setting("server.allowedHosts")}
    if any(_host_of(origin) not in own_hosts for origin in setting(TRUSTED_ORIGINS)):
        unsafe.append(TRUSTED_ORIGINS)
    if setting(TRUSTED_HEADERS):
        unsafe.append(TRUSTED_HEADERS)
    if unsafe:
        raise SeqannoError(
            f"No studies are shown, because another website or program could read them: Streamlit was started with "
            f"an unsafe value of {', '.join(unsafe)}. Remove the STREAMLIT_ environment variable or the option that "
            "sets it and start again, or start with `seqanno app`."
        )


def _managers(access: Mapping[str, Any]) -> AllowList:
    return frozenset([*_addresses(access), *_subjects(access)])


def _name_without_entry(known_by: str | Subject) -> str:
    return (f"subject {known_by.subject}" if isinstance(known_by, Subject) else known_by)[:NAME_LENGTH]


def _people(access: Mapping[str, Any]) -> list[Person]:
    """A name stands for one person, and a person has one name: otherwise they could read both copies of a record."""
    entries = access.get("people", [])
    if not (isinstance(entries, list) and all(isinstance(entry, Mapping) for entry in entries)):
        raise SeqannoError("In secrets.toml, give each person under a line [[access.people]] of their own.")
    people: list[Person] = []
    for number, entry in enumerate(entries, 1):
        try:
            person = _person(entry, access)
            for other in people:
                if (other.name.casefold() == person.name.casefold()) != (other.known_by == person.known_by):
                    raise ValueError(f'clashes with the entry for "{other.name}"; give each person one name, their own')
        except ValueError as problem:
            raise SeqannoError(f"In secrets.toml, entry {number} of [[access.people]] {problem}.") from None
        people.append(person)
    return people


def _person(entry: Mapping[str, Any], access: Mapping[str, Any]) -> Person:
    if unknown := [key for key in entry if key not in PERSON_KEYS]:
        raise ValueError(f'has the unknown key "{unknown[0]}"; the keys are {", ".join(PERSON_KEYS)}')
    name = " ".join(entry["name"].split()) if _is_text(entry.get("name")) else ""
    if not 0 < len(name) <= NAME_LENGTH or not name.isprintable():
        raise ValueError(f'needs a name of 1 to {NAME_LENGTH} characters, such as name = "Ana"')
    if entry.get("role") not in ROLES:
        raise ValueError(f"needs a role, which is one of {', '.join(ROLES)}")
    return Person(name, _known_by(entry, access), Grant(entry["role"], _studies(entry.get("studies"))))


def _known_by(entry: Mapping[str, Any], access: Mapping[str, Any]) -> str | Subject:
    given = [key for key in ("subject", "email") if key in entry]
    if given == ["subject"] and _is_text(entry["subject"]):
        return _subjects({"issuer": access.get("issuer"), "subjects": [entry["subject"]]})[0]
    if given == ["email"] and _is_text(entry["email"]) and "@" in entry["email"]:
        return str(entry["email"]).strip().lower()
    raise ValueError('needs either a subject or an address, such as subject = "1047" or email = "ana@example.org"')


def _studies(listed: object) -> frozenset[str] | None:
    if listed == "all":
        return None
    if not (isinstance(listed, list) and listed and all(map(_is_text, listed))):
        raise ValueError('needs studies = "all", or a list of their files\' names, such as studies = ["outreach"]')
    return frozenset(name.strip().removesuffix(".duckdb") for name in listed)


def _addresses(access: Mapping[str, Any]) -> list[str]:
    addresses = access.get("allow", [])
    if not (isinstance(addresses, list) and all(_is_text(address) and "@" in address for address in addresses)):
        raise SeqannoError(
            "Under [access] in secrets.toml, allow must be a list of e-mail addresses, "
            'such as allow = ["manager@example.org"].'
        )
    return [address.strip().lower() for address in addresses]


def _subjects(access: Mapping[str, Any]) -> list[Subject]:
    subjects = access.get("subjects", [])
    if not (isinstance(subjects, list) and all(map(_is_text, subjects))):
        raise SeqannoError(
            'Under [access] in secrets.toml, subjects must be a list of quoted values, such as subjects = ["1047"].'
        )
    if subjects and not _is_text(access.get("issuer")):
        raise SeqannoError(
            "A subject identifies a person only together with its provider: "
            'add issuer = "https://login.example.org" under [access] in secrets.toml.'
        )
    return [Subject(access["issuer"].strip(), subject.strip()) for subject in subjects]


def _section(secrets: Mapping[str, Any], name: str) -> Mapping[str, Any]:
    section = secrets.get(name)
    return section if isinstance(section, Mapping) else {}


def _is_text(value: object) -> bool:
    return isinstance(value, str) and bool(value.strip())


def _host_of(origin: str) -> str | None:
    try:
        return urlsplit(origin if "//" in origin else f"//{origin}").hostname
    except ValueError:
        return None


def _is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host.lower() == "localhost"
