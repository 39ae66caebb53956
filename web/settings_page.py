"""A campaign's settings."""

from fastapi import APIRouter, Response

from .lab_page import save_settings, settings_page
from .pages import Context, Form, link

router = APIRouter(prefix="/campaigns/{name}")


@router.get("/settings")
def settings(context: Context, name: str) -> Response:
    return settings_page(context, name)


@router.post("/settings")
def save(context: Context, name: str, form: Form) -> Response:
    return save_settings(context, name, form, link("campaigns", name))
