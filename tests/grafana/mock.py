"""The routes of Grafana's HTTP API that a push uses, with the refusals that Grafana documents."""

import base64
import re

TOKEN = "grafana-secret"
_LOGINS = (f"Bearer {TOKEN}", "Basic " + base64.b64encode(f"admin:{TOKEN}".encode()).decode())
_RULE_KEYS = {"orgID", "folderUID", "ruleGroup", "title", "condition", "data", "for", "noDataState", "execErrState"}


class Refusal(Exception):
    pass


def require(condition, status, message):
    if not condition:
        raise Refusal(status, {"message": message})


class MockGrafana:
    """Call it with a request. It is served under /grafana."""

    def __init__(self):
        self.folders, self.datasources, self.dashboards, self.contacts, self.rules, self.intervals = (
            {} for _ in "123456"
        )
        self.from_files = set()  # uids
        self.requests = []

    def content(self):
        kinds = (self.folders, self.datasources, self.dashboards, self.contacts, self.rules, self.intervals)
        return [dict(kind) for kind in kinds]

    def __call__(self, request):
        self.requests.append(request)
        routes = {
            "GET folders": lambda: (200, list(self.folders.values())),
            "GET folders/*": lambda uid: (200, self._get(self.folders, uid)),
            "POST folders": lambda: self._create(self.folders, request.json, "title"),
            "PUT folders/*": lambda uid: self._update(self.folders, uid, {"uid": uid, "title": request.json["title"]}),
            "GET datasources/uid/*": lambda uid: (200, self._get(self.datasources, uid)),
            "POST datasources": lambda: self._create(self.datasources, request.json, "name"),
            "PUT datasources/uid/*": lambda uid: self._update(self.datasources, uid, request.json),
            "GET search": lambda: self._search(request.query["tag"]),
            "POST dashboards/db": lambda: self._save_dashboard(request.json),
            "DELETE dashboards/uid/*": lambda uid: (200, self.dashboards.pop(uid)),
            "GET v1/provisioning/contact-points": lambda: (200, list(self.contacts.values())),
            "POST v1/provisioning/contact-points": lambda: self._create(self.contacts, request.json, "uid"),
            "PUT v1/provisioning/contact-points/*": lambda uid: self._update(self.contacts, uid, request.json),
            "GET v1/provisioning/alert-rules": lambda: (200, list(self.rules.values())),
            "POST v1/provisioning/alert-rules": lambda: self._create(self.rules, self._checked(request.json), "title"),
            "PUT v1/provisioning/alert-rules/*": lambda uid: self._update(self.rules, uid, self._checked(request.json)),
            "PUT v1/provisioning/folder/*/rule-groups/*": lambda *place: self._replace_group(place, request.json),
        }
        try:
            require(request.headers["Authorization"] in _LOGINS, 401, f"Invalid {request.headers['Authorization']}")
            asked = f"{request.method} {request.path}"
            for route, handle in routes.items():
                if found := re.fullmatch(route.replace(" ", " /grafana/api/").replace("*", "([^/]+)"), asked):
                    return handle(*found.groups())
            return 404, {"message": "Not found"}
        except Refusal as refusal:
            return refusal.args

    def _get(self, kind, uid):
        require(uid in kind, 404, "not found")
        return kind[uid]

    def _create(self, kind, body, unique):
        require(re.fullmatch(r"[\w-]{1,40}", body["uid"], re.ASCII), 400, "invalid uid")
        require(len(body[unique].encode()) <= 189, 400, "name too long")
        require(body["uid"] not in kind and all(one[unique] != body[unique] for one in kind.values()), 409, "exists")
        kind[body["uid"]] = body
        return 201, body

    def _update(self, kind, uid, body):
        self._get(kind, uid)
        require(uid not in self.from_files, 403, "Cannot update read-only data source")
        kind[uid] = body
        return 200, body

    def _search(self, tag):
        return 200, [{"uid": uid} for uid, saved in self.dashboards.items() if tag in saved["dashboard"]["tags"]]

    def _save_dashboard(self, body):
        uid = body["dashboard"]["uid"]
        require(body["folderUid"] in self.folders, 400, "folder not found")
        require(uid not in self.dashboards or body.get("overwrite"), 412, "version-mismatch")
        self.dashboards[uid] = body
        return 200, {"uid": uid, "status": "success"}

    def _checked(self, rule):
        require(set(rule) >= _RULE_KEYS and rule["folderUID"] in self.folders, 400, "invalid alert rule")
        if "notification_settings" in rule:
            known = [contact["name"] for contact in self.contacts.values()]
            require(rule["notification_settings"]["receiver"] in known, 400, "receiver does not exist")
        return rule

    def _replace_group(self, place, body):
        require(isinstance(body["interval"], int) and body["interval"] % 10 == 0, 400, "invalid interval")
        require(all(rule["uid"] in self.rules for rule in body["rules"]), 500, "could not find alert rule")
        others = {uid: rule for uid, rule in self.rules.items() if (rule["folderUID"], rule["ruleGroup"]) != place}
        self.rules = others | {rule["uid"]: self._checked(rule) for rule in body["rules"]}
        self.intervals[place] = body["interval"]
        return 200, body
