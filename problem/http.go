package problem

import (
	"fmt"
	"slices"
	"strings"
)

// The statuses are spelled out so that this package need not import net/http.
const (
	statusBadRequest           = 400
	statusRequestTimeout       = 408
	statusUnsupportedMediaType = 415
	statusInternalServerError  = 500
	statusBadGateway           = 502
	statusServiceUnavailable   = 503
	statusVersionNotSupported  = 505
)

// HTTPDetails are what a response says beside its status, to tell apart the
// kinds that share one. How they travel is up to the host. An empty field is
// absent, and "?" is one that is present with nothing to say.
type HTTPDetails struct {
	// ApplicationError is set when the responder's application failed, and not its library.
	ApplicationError bool
	// PropertyName names the header, timeout or property at fault.
	PropertyName string
	// PropertyValue is its value.
	PropertyValue string
	// SupportedMajors lists the responder's major versions, with status 505.
	SupportedMajors []int
}

// HTTPStatus returns the status with which to answer a request that failed
// with e. An invalid Content-Type or typ header gives 415, and any other 400.
// [Cancellation] and [InvalidConfiguration] have no status of their own, and give 500.
func (e *Error) HTTPStatus() int {
	switch e.Kind {
	case InvalidHeader:
		if strings.EqualFold(e.HeaderName, "content-type") || e.HeaderName == "typ" {
			return statusUnsupportedMediaType
		}
		return statusBadRequest
	case MissingHeader, InvalidPayload:
		return statusBadRequest
	case Timeout:
		return statusRequestTimeout
	case Transport:
		return statusBadGateway
	case InvalidState:
		return statusServiceUnavailable
	case UnsupportedVersion:
		return statusVersionNotSupported
	}
	return statusInternalServerError
}

// HTTPDetails returns what must go with [Error.HTTPStatus] for [FromHTTP] to
// find the kind again. It has nothing of e's text, its cause, or a setting.
func (e *Error) HTTPDetails() HTTPDetails {
	switch e.Kind {
	case MissingHeader:
		return HTTPDetails{PropertyName: stated(e.HeaderName)}
	case InvalidHeader:
		return HTTPDetails{PropertyName: stated(e.HeaderName), PropertyValue: stated(e.HeaderValue)}
	case Timeout:
		return HTTPDetails{PropertyName: stated(e.TimeoutName), PropertyValue: stated(durationText(e.TimeoutValue))}
	case InternalLogic:
		return HTTPDetails{PropertyName: stated(e.PropertyName)}
	case Execution:
		return HTTPDetails{ApplicationError: true, PropertyName: e.PropertyName}
	case InvalidState:
		return HTTPDetails{PropertyName: e.PropertyName, PropertyValue: e.PropertyValue}
	case UnsupportedVersion:
		return HTTPDetails{PropertyName: "version", PropertyValue: e.ProtocolVersion, SupportedMajors: slices.Clone(e.SupportedMajors)}
	}
	return HTTPDetails{}
}

// FromHTTP returns the remote [*Error] that a response stands for, or nil if its
// status is 2xx. The details decide the kind for 400 and 500; for the other
// statuses they only fill the error's fields. A status that [Error.HTTPStatus]
// never gives is [Unknown].
func FromHTTP(status int, details HTTPDetails) error {
	if status/100 == 2 {
		return nil
	}
	e := &Error{Kind: httpKind(status, details), Remote: true, Text: fmt.Sprintf("HTTP status %d", status)}
	name, value := known(details.PropertyName), known(details.PropertyValue)
	switch e.Kind {
	case MissingHeader, InvalidHeader:
		e.HeaderName, e.HeaderValue = name, value
	case Timeout:
		e.TimeoutName, e.TimeoutValue = name, parseDuration(value)
	case UnsupportedVersion:
		e.ProtocolVersion, e.SupportedMajors = value, slices.Clone(details.SupportedMajors)
	default:
		e.PropertyName, e.PropertyValue = name, value
	}
	return e
}

func httpKind(status int, details HTTPDetails) Kind {
	switch status {
	case statusBadRequest:
		switch {
		case details.PropertyName == "":
			return InvalidPayload
		case details.PropertyValue == "":
			return MissingHeader
		}
		return InvalidHeader
	case statusRequestTimeout:
		return Timeout
	case statusUnsupportedMediaType:
		return InvalidHeader
	case statusInternalServerError:
		switch {
		case details.ApplicationError:
			return Execution
		case details.PropertyName != "":
			return InternalLogic
		}
	case statusBadGateway:
		return Transport
	case statusServiceUnavailable:
		return InvalidState
	case statusVersionNotSupported:
		return UnsupportedVersion
	}
	return Unknown
}
