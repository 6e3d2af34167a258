import pytest
from playwright.sync_api import expect

from services.access import create_token
from tests.support.browser import chromium, watched_page

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def browser():
    with chromium() as launched:
        yield launched


def test_the_docs_work_under_the_content_policy(browser, serve, store):
    secret = create_token(store, "ann", "viewer")
    with watched_page(browser, str(serve().base_url)) as page:
        page.goto("/docs")
        page.get_by_role("button", name="Authorize", exact=True).click()
        page.get_by_role("textbox").fill(secret)
        page.get_by_role("button", name="Apply credentials").click()
        page.get_by_role("button", name="Close", exact=True).last.click()
        page.locator("#operations-access-session .opblock-summary-control").click()
        page.get_by_role("button", name="Try it out").click()
        page.get_by_role("button", name="Execute").click()
        expect(page.locator(".live-responses-table")).to_contain_text('"name": "ann"')


def test_a_browser_keeps_the_secure_cookie_and_another_page_cannot_use_it(browser, serve, store):
    ours, other = str(serve(public_url="https://pumps.example").base_url), str(serve().base_url)
    send = "([url, options]) => fetch(url, options).then(reply => reply.status)"
    form = f'{{"token": "{create_token(store, "ann", "admin")}"}}'
    with browser.new_context() as context:
        page = context.new_page()
        page.goto(f"{ours}/docs")
        login = {"method": "POST", "headers": {"Content-Type": "application/json"}, "body": form}
        assert [page.evaluate(send, ["/api/v1/session", each]) for each in (login, {})] == [200, 200]
        assert ([each["secure"] for each in context.cookies()], page.evaluate("document.cookie")) == ([True], "")

        # Another port is the same site, so the browser does send the cookie.
        html = f'<form method="post" action="{ours}/api/v1/rejects/replay"><button>Go</button></form>'
        page.route(f"{other}/form", lambda route: route.fulfill(content_type="text/html", body=html))
        page.goto(f"{other}/form")
        page.get_by_role("button").click()
        expect(page.locator("body")).to_contain_text("another site may not")


def test_the_login_form_says_that_an_ingest_token_has_the_wrong_role(browser, serve, store):
    secret = create_token(store, "gateway", "ingest")
    with browser.new_context() as context:
        page = context.new_page()
        page.goto(str(serve().base_url))
        page.get_by_label("Token").fill(secret)
        page.get_by_role("button", name="Log in").click()
        expect(page.locator("form .error")).to_contain_text("This token only sends readings", timeout=30_000)
